// Sends forms without leaving the page, so that a refusal is shown beside its field and nothing typed is lost.

export const HANDED_OVER = "altplan.request";

// In a label or a path, {stress} stands for what is typed in the field of that name.
function named(form, text) {
  return text.replace(/\{(\w+)}/g, (whole, name) => (form.elements[name]?.value.trim() ?? whole) || "stress");
}

function refresh(form) {
  for (const label of form.querySelectorAll("[data-label]")) {
    label.textContent = named(form, label.dataset.label).replace(/^./, (first) => first.toUpperCase());
  }
  for (const field of form.querySelectorAll(".field")) {
    const conditions = Object.entries(JSON.parse(field.dataset.when));
    field.hidden = !conditions.every(([name, values]) => values.includes(form.elements[name].value));
  }
  for (const unit of form.querySelectorAll("[data-unit-from]")) {
    unit.textContent = form.elements[unit.dataset.unitFrom].value.replace(/^[CF]$/, "°$&");
  }
}

function clear(field) {
  field.querySelector(".error").hidden = true;
  field.querySelector(".error").textContent = "";
  field.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
}

// The visible field whose path is the longest start of this one. A schedule keeps its request under `options`.
export function fieldOf(form, path) {
  let found = null;
  let longest = 0;
  const column = path.replace(/\[\d+]/, "[*]");
  for (const field of form.querySelectorAll(".field:not([hidden])")) {
    for (const own of JSON.parse(field.dataset.paths).map((each) => named(form, each).replace(/^options\./, ""))) {
      const isInside = own.includes(".") || own === "data";
      const matches = path === own || column === own || (isInside && (path.startsWith(`${own}.`) || path.startsWith(`${own}[`)));
      if (matches && own.length > longest) [found, longest] = [field, own.length];
    }
  }
  return found;
}

export function sentence(text) {
  return text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");
}

function showProblems(form, summary, problem) {
  const questions = form.querySelector(".questions"); // fields that settle a refusal of data, rendered by the server
  if (questions && problem.questions) questions.innerHTML = problem.questions;
  const lines = [];
  for (const { field: path, message } of problem.errors?.length ? problem.errors : [{ message: problem.detail }]) {
    const field = path && fieldOf(form, path);
    if (field) {
      const error = field.querySelector(".error");
      error.textContent = `${error.textContent}\n${sentence(message)}`.trim();
      error.hidden = false;
      field.closest("details")?.setAttribute("open", "");
      field.querySelector("input, select").setAttribute("aria-invalid", "true");
    } else {
      lines.push(path ? `${path}: ${message}` : sentence(message));
    }
  }
  summary.replaceChildren(...lines.map((line) => Object.assign(document.createElement("p"), { textContent: line })));
  summary.hidden = !lines.length;
  const first = form.querySelector("[aria-invalid]") ?? summary;
  first.focus({ preventScroll: true });
  first.scrollIntoView({ block: first === summary ? "nearest" : "center" });
}

export async function send(form, address) {
  try {
    const headers = { "X-Requested-With": "altplan" };
    const response = await fetch(address, { method: "POST", body: new FormData(form), headers });
    if (response.status === 401) return { detail: "You are signed out. Sign in in another tab, then send this again." };
    return await response.json();
  } catch {
    const file = form.querySelector("[type=file]") ? " If the file has changed since you chose it, choose it again." : "";
    return { detail: `The service did not answer. What you typed is still here; try again.${file}` };
  }
}

function go(reply, form) {
  if (reply.text) {
    sessionStorage.setItem(HANDED_OVER, reply.text);
    const revising = new FormData(form).get("revising");
    location.assign(revising ? `${reply.location}?scenario=${encodeURIComponent(revising)}` : reply.location);
  } else {
    location.assign(reply.location);
  }
}

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.method !== "post") return;
  event.preventDefault();
  if (form.hasAttribute("aria-busy") || (form.dataset.confirm && !confirm(form.dataset.confirm))) return;
  const summary = form.querySelector(".problems") ?? document.getElementById("problems");
  const said = form.querySelector(".said") ?? {};
  form.querySelectorAll(".field").forEach(clear);
  [summary.hidden, said.textContent] = [true, ""];
  form.setAttribute("aria-busy", "true");
  const reply = await send(form, event.submitter?.getAttribute("formaction") ?? form.action);
  if (reply.location) return go(reply, form);
  form.removeAttribute("aria-busy");
  if (reply.message) said.textContent = reply.message;
  else showProblems(form, summary, reply);
});

document.addEventListener("input", ({ target }) => {
  if (!target.form) return;
  if (target.closest(".field")) clear(target.closest(".field"));
  for (const [name, text] of Object.entries(JSON.parse(target.selectedOptions?.[0]?.dataset.types ?? "{}"))) {
    const other = target.form.elements[name];
    if (!other) continue;
    other.value = text;
    clear(other.closest(".field"));
  }
  refresh(target.form);
});

// On going back, the browser restores what was typed after the scripts have run.
addEventListener("pageshow", () => {
  for (const form of document.forms) {
    form.removeAttribute("aria-busy");
    refresh(form);
  }
});

// A refresh, or coming back, keeps what was typed. It is held by this tab alone; files and passwords are left out.
const kept = document.querySelector("form:has(.dock)");
if (kept) {
  const key = `altplan.draft:${location.pathname}${location.search}`;
  const boxes = [...kept.elements].filter(({ name, type }) => name && !["file", "password", "hidden"].includes(type));
  const folds = [...kept.querySelectorAll("details")];
  const isTick = ({ type }) => type === "radio" || type === "checkbox";
  const nameOf = (box) => (isTick(box) ? `${box.name}=${box.value}` : box.name);
  const draft = JSON.parse(sessionStorage.getItem(key));
  if (draft && performance.getEntriesByType("navigation")[0]?.type !== "navigate") {
    for (const box of boxes.filter((each) => nameOf(each) in draft.typed)) {
      box[isTick(box) ? "checked" : "value"] = draft.typed[nameOf(box)];
    }
    folds.forEach((fold, index) => (fold.open = draft.open[index]));
    refresh(kept);
  }
  addEventListener("pagehide", () => {
    const typed = Object.fromEntries(boxes.map((box) => [nameOf(box), isTick(box) ? box.checked : box.value]));
    sessionStorage.setItem(key, JSON.stringify({ typed, open: folds.map((fold) => fold.open) }));
  });
}

const zone = document.getElementById("time_zone");
if (zone && !zone.value) zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone ?? "UTC";
