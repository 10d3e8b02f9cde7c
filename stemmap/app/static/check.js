// The step Check. Changes are made one at a time, each to the recipe that the last one left.

import { keepGridFocus } from "./grid.js";
import { byId, clearErrors, fill, say, showError, update } from "./page.js";
import { outcomeOf } from "./server.js";
import { request, save, tab, unread } from "./tab.js";

// The latest outcome of the job "check".
export let checked = null;

let queue = Promise.resolve();
let latest = queue;
let waiting = 0;
let previewed = null;

function inTurn(work, cause) {
  waiting += 1;
  document.body.ariaBusy = "true";
  const done = queue.then(work).then(
    () => true,
    (error) => {
      say("");
      showError(error, cause?.isConnected ? cause : byId("questions") ?? byId("upload"));
      return false;
    },
  );
  latest = done;
  queue = done.then(async () => {
    waiting -= 1;
    if (!waiting) await preview();
    if (!waiting) document.body.ariaBusy = null;
  });
  return done;
}

async function read(state, action, files = {}) {
  say("Reading…");
  const { file, recipe, row } = { ...tab, ...state };
  const form = { action, row };
  return outcomeOf({ job: "check", files: { ...files, file: file.key }, recipe, form });
}

function show(outcome) {
  const hadFocus = document.activeElement;
  checked = outcome;
  tab.recipe = outcome.recipe;
  clearErrors(byId("check"));
  update(byId("checked"), outcome.check);
  update(byId("choices"), outcome.choices);
  dropChoicesOfMissingColumns();
  fill("estimate", tab.forms.estimate);
  if (previewKey() !== previewed) clearPreview();
  keepGridFocus();
  // The button of an answered question has gone, or now belongs to the next question.
  const wasAnswer = hadFocus.matches(".fix, [data-forget]") || !hadFocus.isConnected;
  if (wasAnswer && tab.step === "check") byId("questions").focus();
  byId("undo").disabled = !tab.earlier.length;
  byId("redo").disabled = !tab.undone.length;
  const count = outcome.questions;
  say(count ? `${count} question${count > 1 ? "s" : ""} to answer.` : "Ready for the results.");
  save();
  document.dispatchEvent(new Event("checked"));
}

// A choice that no control shows could not be taken back.
function dropChoicesOfMissingColumns() {
  for (const [name, value] of Object.entries(tab.forms.estimate)) {
    if (!Array.isArray(value) || !checked.ready) continue;
    const offered = [...document.getElementsByName(name)].map((box) => box.value);
    tab.forms.estimate[name] = value.filter((column) => offered.includes(column));
  }
}

export function open(getFile, cause) {
  return inTurn(async () => {
    say("Reading…");
    const state = { file: await getFile(), ...unread() };
    const outcome = await read(state);
    Object.assign(tab, state);
    tab.forms.estimate = {};
    tab.uploads.estimate = {};
    tab.forms.plan.from_file = false;
    byId("checked").replaceChildren();
    previewed = null;
    show(outcome);
  }, cause);
}

export function change(action, cause, getFiles = () => ({})) {
  return inTurn(async () => {
    const outcome = await read({}, action, await getFiles());
    if (outcome.recipe !== tab.recipe) {
      tab.earlier.push(tab.recipe);
      tab.undone = [];
    }
    show(outcome);
  }, cause);
}

export function travel(from, to) {
  return inTurn(async () => {
    if (!tab[from].length) return;
    const outcome = await read({ recipe: tab[from].at(-1) });
    tab[from].pop();
    tab[to].push(tab.recipe);
    show(outcome);
  });
}

export function turnTo(row) {
  return inTurn(async () => {
    const outcome = await read({ row });
    tab.row = row;
    show(outcome);
  });
}

export function refreshPreview() {
  clearPreview();
  return inTurn(() => {});
}

// Whether the changes still on their way are accepted, and leave no question.
export async function changesHold() {
  const isAccepted = waiting ? await latest : true;
  return isAccepted && checked.ready;
}

const previewRequest = () =>
  checked.kind === "sheet" ? request("answer", "estimate") : request("map");
const previewKey = () => JSON.stringify(previewRequest());

function clearPreview() {
  previewed = null;
  byId("answer").classList.add("outdated");
  byId("map").classList.add("outdated");
}

// The totals of a sheet, or the map of a plot.
async function preview() {
  if (!checked || tab.step !== "check" || previewKey() === previewed) return;
  const [place, other] = checked.kind === "sheet" ? ["answer", "map"] : ["map", "answer"];
  const asked = previewKey();
  byId(other).replaceChildren();
  try {
    const html = checked.ready ? (await outcomeOf(previewRequest())).html : "";
    if (asked !== previewKey()) return;
    byId(place).innerHTML = html;
  } catch (error) {
    byId(place).replaceChildren();
    showError(error, byId("answer"));
  }
  previewed = asked;
  byId(place).classList.remove("outdated");
  byId(other).classList.remove("outdated");
}
