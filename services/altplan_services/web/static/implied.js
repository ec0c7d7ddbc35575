// Shows what the planning values imply as they are typed. The server works it out, and escapes the text in it.

import { fieldOf, send, sentence } from "./forms.js";

const PAUSE_MS = 250;
const panel = document.getElementById("implied");
const form = document.querySelector("form.steps");
let timer = null;
let latest = 0;

function waitingFor({ field: path, message }) {
  const label = path && fieldOf(form, path)?.querySelector(".label").textContent;
  const textContent = (label ? `${label}: ` : "") + sentence(message);
  return Object.assign(document.createElement("p"), { className: "help", textContent });
}

async function update(turn) {
  const reply = await send(form, panel.dataset.address);
  if (turn !== latest) return;
  if (reply.html) panel.lastElementChild.innerHTML = reply.html;
  else panel.lastElementChild.replaceChildren(...(reply.errors?.length ? reply.errors : [{ message: reply.detail }]).map(waitingFor));
  panel.removeAttribute("aria-busy");
}

function ask(pause) {
  panel.setAttribute("aria-busy", "true");
  clearTimeout(timer);
  timer = setTimeout(update, pause, ++latest);
}

form.addEventListener("input", () => ask(PAUSE_MS));
addEventListener("pageshow", () => ask(0));
