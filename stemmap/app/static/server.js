// Uploads and jobs.

const STOPPED = "stemmap is no longer running. Start it again, and open the address that it prints.";

export class Refusal extends Error {
  constructor(message, field) {
    super(message);
    this.field = field;
  }
}

async function ask(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Refusal(STOPPED);
  }
  if (!response.ok) throw new Refusal(await response.text());
  return response.json();
}

export async function upload(file) {
  const { mostBytes, tooLarge } = document.body.dataset;
  if (file.size > Number(mostBytes)) throw new Refusal(tooLarge);
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Refusal(`${file.name} cannot be opened. If it is a folder, choose a file in it.`);
  }
  return ask(`/files?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
}

const jobs = new Set();

export class Job {
  // `outcome` resolves to null if the job is discarded first.
  constructor(request, onProgress = () => {}) {
    this.isRunning = true;
    jobs.add(this);
    this.outcome = this.#follow(request, onProgress)
      .catch((error) => {
        if (jobs.has(this)) throw error;
        return null;
      })
      .finally(() => (this.isRunning = false));
  }

  async #follow(request, onProgress) {
    this.key = (await ask("/jobs", { method: "POST", body: JSON.stringify(request) })).key;
    while (jobs.has(this)) {
      const { progress, told, outcome } = await this.#news();
      if (!jobs.has(this)) break;
      if (outcome?.error) throw new Refusal(outcome.error, outcome.field);
      if (outcome) return outcome;
      if (progress) onProgress(...progress, told);
    }
    this.discard();
    return null;
  }

  // A browser drops its requests when the computer changes network, and a long run must survive.
  #news() {
    return ask(`/jobs/${this.key}`).catch(() => ask(`/jobs/${this.key}`));
  }

  // Cancels it if it is running, and removes its files.
  discard() {
    jobs.delete(this);
    if (!this.key) return;
    fetch(`/jobs/${this.key}`, { method: "DELETE", keepalive: true }).catch(() => {});
    this.key = null;
  }
}

export async function outcomeOf(request) {
  const job = new Job(request);
  try {
    return await job.outcome;
  } finally {
    job.discard();
  }
}

addEventListener("pagehide", () => jobs.forEach((job) => job.discard()));
