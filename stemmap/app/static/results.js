// A place on the page for one job: its progress, and then its results or its refusal.

import { byId, clearErrors, say, showError } from "./page.js";
import { Job } from "./server.js";
import { request } from "./tab.js";

const MEND_IT = "There are no results until the marked choice is mended.";

class Panel {
  #job = null;
  #asked = null;

  constructor(name, scope = name) {
    this.name = name;
    this.scope = scope;
    this.output = byId(`${name}-output`);
    this.progress = byId(`${name}-progress`);
    this.form = byId(`${name}-form`) ?? (name === "estimate" ? byId("choices") : this.output);
  }

  get isRunning() {
    return this.#job?.isRunning ?? false;
  }

  // Results stay on the page only while they are of the file as it is now read.
  clearUnlessOfThisReading() {
    if (!this.#asked?.files.file) return;
    const now = request(this.name, this.scope);
    if (now.files.file !== this.#asked.files.file || now.recipe !== this.#asked.recipe) this.clear();
  }

  clear() {
    this.#job?.discard();
    this.#job = this.#asked = null;
    this.output.replaceChildren();
    this.progress.hidden = true;
  }

  cancel() {
    this.clear();
    say("Cancelled.");
    this.form.querySelector("button:not([type=button])")?.focus();
  }

  // For results that follow the choices by themselves.
  async refresh(cause) {
    const isCurrent = () =>
      JSON.stringify(request(this.name, this.scope)) === JSON.stringify(this.#asked);
    if (isCurrent()) return;
    if (this.isRunning && this.name === "estimate") {
      // Letting a report finish is quicker than starting another process.
      const job = this.#job;
      job.isOutdated = true;
      this.#asked = null;
      await job.outcome.catch(() => {});
      if (isCurrent() || job !== this.#job) return;
    }
    await this.run(cause);
  }

  async run(cause) {
    this.clear();
    clearErrors(this.form);
    this.#asked = request(this.name, this.scope);
    say("");
    this.#show("Starting", 0, null);
    this.progress.scrollIntoView({ block: "nearest" });
    const job = (this.#job = new Job(this.#asked, (...news) => this.#show(...news)));
    try {
      const outcome = await job.outcome;
      if (!outcome || job.isOutdated) return;
      this.output.innerHTML = outcome.html;
      this.output.querySelector(".command").textContent = outcome.command;
      say("The results are ready.");
    } catch (error) {
      if (job.isOutdated) return;
      this.#asked = null;
      const named = this.form.querySelector(`[name="${CSS.escape(error.field ?? "")}"]`);
      const beside = named ?? (cause?.checkVisibility() ? cause : null);
      if (beside) showError(error, beside);
      this.output.replaceChildren();
      showError(beside ? new Error(MEND_IT) : error, this.output);
    }
    if (job === this.#job) this.progress.hidden = true;
  }

  #show(stage, done, total, told) {
    if (told) this.output.textContent = told;
    const bar = this.progress.querySelector("progress");
    if (total) Object.assign(bar, { max: total, value: done });
    else bar.removeAttribute("value");
    const words = byId(`${this.name}-stage`);
    if (words.textContent !== `${stage}…`) words.textContent = `${stage}…`;
    this.progress.hidden = false;
  }
}

export const panels = Object.fromEntries(
  ["estimate", "describe", "draw", "evaluate", "plan"].map((name) => [name, new Panel(name)]),
);

addEventListener("beforeunload", (event) => {
  if (panels.evaluate.isRunning) event.preventDefault();
});
