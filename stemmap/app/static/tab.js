// All that this tab has chosen. It outlasts a reload, and no other tab sees it.

export const unread = () => ({ recipe: "", earlier: [], undone: [], row: 0 });

export const tab = {
  step: "file",
  // The key and the name of the open file.
  file: null,
  ...unread(),
  // The values of each form, and the files chosen in it.
  forms: { estimate: {}, evaluate: {}, plan: {} },
  uploads: { estimate: {}, plan: {} },
  ...JSON.parse(sessionStorage.getItem("stemmap")),
};

export function save() {
  try {
    sessionStorage.setItem("stemmap", JSON.stringify(tab));
  } catch {
    // Too much to keep. A reload then starts afresh, and never from older choices.
    sessionStorage.removeItem("stemmap");
  }
}

export function request(job, scope) {
  const files = {};
  for (const [name, file] of Object.entries(tab.uploads[scope] ?? {})) files[name] = file.key;
  const form = { ...tab.forms[scope] };
  if (job === "plan" && !(form.from_file && tab.file)) return { job, files, form };
  return { job, files: { ...files, file: tab.file.key }, recipe: tab.recipe, form };
}
