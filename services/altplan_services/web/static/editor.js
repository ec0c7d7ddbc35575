// The editor's line numbers, and the request that the form handed over.

import { HANDED_OVER } from "./forms.js";

const editor = document.getElementById("text");
const lines = document.getElementById("lines");

function numberLines() {
  lines.textContent = editor.value.split("\n").map((_, index) => index + 1).join("\n");
  lines.scrollTop = editor.scrollTop;
}

editor.value = sessionStorage.getItem(HANDED_OVER) ?? editor.value;
sessionStorage.removeItem(HANDED_OVER);
editor.addEventListener("input", numberLines);
editor.addEventListener("scroll", () => (lines.scrollTop = editor.scrollTop));
addEventListener("pageshow", numberLines);
