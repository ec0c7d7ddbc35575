// What changes on a page after it has loaded: local times, live progress and the swarm's slider.

const PAUSE_MS = 700;
const local = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

function localizeTimes(root) {
  for (const time of root.querySelectorAll("time")) time.textContent = local.format(new Date(time.dateTime));
}

// Swaps a part for its latest self until that stops being live. A part that is gone means that the page has changed.
async function follow(part) {
  const notice = document.getElementById("problems");
  let isAway = false;
  while (part.hasAttribute("data-live")) {
    await new Promise((resolve) => setTimeout(resolve, document.hidden || isAway ? 4 * PAUSE_MS : PAUSE_MS));
    const response = await fetch(location.href).catch(() => null);
    const text = response && response.status < 500 ? await response.text().catch(() => null) : null;
    if (text === null) notice.textContent = "The service is not answering. This page will go on once it is back.";
    if (isAway || text === null) notice.hidden = text !== null;
    isAway = text === null;
    if (isAway) continue;
    const latest = new DOMParser().parseFromString(text, "text/html").getElementById(part.id);
    if (!latest) return location.reload();
    localizeTimes(latest);
    if (latest.isEqualNode(part)) continue;
    const focused = part.contains(document.activeElement) && document.activeElement.getAttribute("href");
    part.replaceWith(latest);
    part = latest;
    if (focused) part.querySelector(`[href="${CSS.escape(focused)}"]`)?.focus();
  }
}

function addSlider(picture, template) {
  picture.after(template.content.cloneNode(true));
  const address = picture.getAttribute("src");
  picture.nextElementSibling.addEventListener("change", ({ target }) => {
    picture.src = `${address}?round=${target.value}`;
  });
}

localizeTimes(document);
document.querySelectorAll("[data-live]").forEach(follow);

for (const picture of document.querySelectorAll("figure img")) {
  picture.decode().then(() => picture.toggleAttribute("data-loaded", true), () => {});
}

const swarm = document.querySelector("#picture-swarm img");
const rounds = document.getElementById("rounds");
if (swarm && rounds) addSlider(swarm, rounds);
