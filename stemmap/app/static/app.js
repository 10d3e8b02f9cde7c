// The steps, and what each control does.

import * as check from "./check.js";
import { listenToGrid, showCell } from "./grid.js";
import { all, byId, clearErrors, download, fill, isUnsent, showError, valueOf } from "./page.js";
import { panels } from "./results.js";
import { Job, upload } from "./server.js";
import { request, save, tab } from "./tab.js";

function goTo(step) {
  tab.step = step;
  save();
  for (const section of all("main > section")) section.hidden = section.id !== step;
  for (const button of all("nav [data-step]")) {
    button.ariaCurrent = button.dataset.step === step ? "step" : null;
  }
  byId(step).querySelector("h1").focus();
  if (step === "check") check.refreshPreview();
  refreshResults();
}

function refreshResults(cause) {
  if (!check.checked || !["results", "plan"].includes(tab.step)) return;
  for (const panel of Object.values(panels)) {
    if (panel !== panels.estimate) panel.clearUnlessOfThisReading();
  }
  if (tab.step !== "results") return;
  const { kind, ready } = check.checked;
  byId("sheet-results").hidden = kind !== "sheet";
  byId("plot-results").hidden = kind === "sheet";
  byId("estimate-blocked").hidden = ready;
  if (!ready) panels.estimate.clear();
  else if (kind === "sheet") panels.estimate.refresh(cause);
  else panels.describe.refresh();
}

document.addEventListener("checked", () => {
  byId("file-name").textContent = byId("plan-file").textContent = tab.file.name;
  document.title = `${tab.file.name}: stemmap`;
  byId("reading-kind").value = check.checked.kind;
  byId("plan-basis").hidden = false;
  fill("plan", tab.forms.plan);
  all("[data-step=check]").forEach((button) => (button.disabled = false));
  all("[data-step=results]").forEach((button) => (button.disabled = !check.checked.ready));
  byId("onward").textContent = check.checked.ready ? "See the results" : "Answer the questions first";
  showUploads();
  refreshResults();
});

async function open(getFile, cause) {
  clearErrors(byId("file"));
  const isOpen = await check.open(getFile, cause);
  if (isOpen) Object.values(panels).forEach((panel) => panel.clearUnlessOfThisReading());
  goTo(isOpen ? "check" : "file");
}

function showUploads() {
  for (const button of all("[data-unload]")) {
    const file = tab.uploads[button.dataset.of][button.dataset.unload];
    button.hidden = !file;
    button.textContent = file ? `Remove ${file.name}` : "";
  }
}

function formChanged(scope, control) {
  save();
  showUploads();
  if (scope !== "estimate") return;
  if (tab.step === "check") check.refreshPreview();
  refreshResults(control);
}

function setValue(control) {
  control.hasTyping = false;
  const { scope } = control.dataset;
  const value = valueOf(control);
  if (scope === "reading") return check.change({ do: "set", name: control.name, value }, control);
  tab.forms[scope][control.name] = value;
  formChanged(scope, control);
}

const uploading = new Set();
const uploaded = (use, file) => async () => ({ [use]: (await upload(file)).key });

async function chooseFile(control) {
  const [file] = control.files;
  if (!file) return;
  const { scope } = control.dataset;
  if (control.id === "upload") {
    await open(() => upload(file), control);
  } else if (control.id === "recipe-file") {
    await check.change({ do: "recipe" }, control, uploaded("recipe", file));
  } else if (scope === "reading") {
    await check.change({ do: "set", name: control.name }, control, uploaded(control.name, file));
  } else {
    const sent = upload(file);
    uploading.add(sent);
    try {
      tab.uploads[scope][control.name] = await sent;
      formChanged(scope, control);
    } catch (error) {
      showError(error, control);
    }
    uploading.delete(sent);
  }
  // So that the same file can be chosen again, once it has been mended.
  control.value = "";
}

async function showRow(row, letter) {
  if (!showCell(row, letter) && (await check.turnTo(Number(row)))) showCell(row, letter);
}

let tidyJob;

async function downloadTidy(button) {
  tidyJob?.discard();
  tidyJob = new Job(request("tidy"));
  try {
    const outcome = await tidyJob.outcome;
    if (outcome) download(outcome.download, "check.zip");
  } catch (error) {
    showError(error, button);
  }
}

const CLICKS = {
  "[data-step]": async (button) => {
    const { step } = button.dataset;
    // A value that was typed just now may yet be refused, or raise a question.
    if (step === "results" && !(await check.changesHold())) return;
    goTo(step);
  },
  "[data-open]": (button) => {
    open(() => ({ key: button.dataset.open, name: button.dataset.name }), button.parentElement);
  },
  "[data-fix]": (button) => check.change({ do: "fix", fix: button.dataset.fix }, button),
  "[data-forget]": (button) => {
    check.change({ do: "forget", name: button.dataset.forget, key: button.dataset.key }, button);
  },
  "[data-show]": (button) => showRow(button.dataset.show, button.dataset.letter),
  "[data-cancel]": (button) => panels[button.dataset.cancel].cancel(),
  "[data-unload]": (button) => {
    delete tab.uploads[button.dataset.of][button.dataset.unload];
    button.previousElementSibling.focus();
    formChanged(button.dataset.of, button);
  },
  "[data-save-recipe]": () => {
    download(URL.createObjectURL(new Blob([check.checked.recipe_text])), "recipe.toml");
  },
  "#undo": () => check.travel("earlier", "undone"),
  "#redo": () => check.travel("undone", "earlier"),
  "#tidy": downloadTidy,
};

const SUBMITS = {
  "[data-run]": async (form) => {
    await Promise.allSettled(uploading);
    panels[form.dataset.run].run();
  },
  "#paste": () => {
    open(() => upload(new File([byId("pasted").value], "pasted.tsv")), byId("pasted"));
  },
  "#rule": (form) => {
    const action = { do: "rule", ...Object.fromEntries(new FormData(form)) };
    check.change(action, form.querySelector("button"));
  },
  "#recipe-form": () => {
    check.change({ do: "recipe", text: byId("recipe-text").value }, byId("recipe-text"));
  },
  "#go-to": () => showRow(byId("go-to-row").value),
};

function dispatch(handlers, event) {
  for (const [selector, handle] of Object.entries(handlers)) {
    const element = event.target.closest(selector);
    if (element) return handle(element);
  }
}

document.addEventListener("click", (event) => {
  // The second half of a double click would answer the next question, unread.
  if (event.detail < 2 || !event.target.closest("#questions")) dispatch(CLICKS, event);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  dispatch(SUBMITS, event);
});
document.addEventListener("input", ({ target }) => {
  if (target.dataset.scope) target.hasTyping = true;
});
document.addEventListener("focusout", ({ target }) => isUnsent(target) && setValue(target));
document.addEventListener("keydown", ({ key, target }) => {
  if (key === "Enter" && isUnsent(target)) setValue(target);
});
document.addEventListener("change", ({ target }) => {
  const { scope, letter } = target.dataset;
  if (target.type === "file") chooseFile(target);
  else if (letter) check.change({ do: target.dataset.do, letter, value: target.value }, target);
  else if (scope && target.type !== "text") setValue(target);
});
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  const { files } = event.dataTransfer;
  if (!files.length || event.target.matches("[type=file]")) return;
  event.preventDefault();
  const [file] = files;
  if (tab.file && file.name.endsWith(".toml")) {
    goTo("check");
    check.change({ do: "recipe" }, byId("recipe-file"), uploaded("recipe", file));
  } else if (files.length > 1) {
    goTo("file");
    showError(new Error("Drop one file at a time. Zip the files of a shapefile."), byId("upload"));
  } else {
    open(() => upload(file), byId("upload"));
  }
});
listenToGrid(check.change);

async function start() {
  // The cookie serves from here on, and the token should not linger in the history.
  history.replaceState(null, "", "/");
  fill("plan", tab.forms.plan);
  fill("evaluate", tab.forms.evaluate);
  showUploads();
  const given = document.querySelector("[data-at-once]");
  if (given) {
    goTo("file");
    given.click();
  } else if (tab.file && !(await check.turnTo(tab.row))) {
    tab.file = null;
    tab.uploads = { estimate: {}, plan: {} };
    goTo("file");
  } else {
    goTo(tab.step);
  }
}

start();
