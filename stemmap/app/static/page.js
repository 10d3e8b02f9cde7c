// Changing the page without losing the user's place, their typing or their focus.

export const byId = (id) => document.getElementById(id);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];

// `html` comes from the server's templates, which escape all text.
export function update(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  updateChildren(element, template.content);
}

function updateChildren(parent, wanted) {
  const ids = new Set([...wanted.children].map((child) => child.id));
  for (const child of [...parent.children]) {
    if (child.id && !ids.has(child.id)) child.remove();
  }
  let old = parent.firstChild;
  for (const fresh of [...wanted.childNodes]) {
    while (fresh.id && old && !old.id) old = removed(old);
    if (old && old.nodeName === fresh.nodeName && old.id === fresh.id) {
      updateNode(old, fresh);
      old = old.nextSibling;
    } else {
      parent.insertBefore(fresh, old);
    }
  }
  while (old) old = removed(old);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function updateNode(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if ("filledApart" in old.dataset) return;
  const { value, checked } = fresh;
  const typed = old.value;
  const keepsTyping = "typed" in old.dataset || (old === document.activeElement && isUnsent(old));
  if (old.nodeName !== "DETAILS") updateAttributes(old, fresh);
  updateChildren(old, fresh);
  if (old.matches("[type=checkbox], [type=radio]")) {
    old.checked = checked;
  } else if (old.matches("[type=text], select, textarea")) {
    const shown = keepsTyping && typed ? typed : value;
    if (old.value !== shown) old.value = shown;
  }
}

function updateAttributes(old, fresh) {
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

export const isUnsent = (control) => control.type === "text" && control.hasTyping === true;

export function valueOf(control) {
  if ("several" in control.dataset) {
    return all("input:checked", control.closest("fieldset")).map((box) => box.value);
  }
  return control.type === "checkbox" ? control.checked : control.value;
}

export function fill(scope, values) {
  for (const control of all(`[data-scope="${scope}"]:not([type=file])`)) {
    const value = values[control.name];
    if ("several" in control.dataset) control.checked = (value ?? []).includes(control.value);
    else if (control.type === "checkbox") control.checked = value === true;
    else if (control.type === "radio") control.checked = value === control.value;
    else if (!isUnsent(control)) control.value = value ?? "";
  }
}

export function showError(error, beside) {
  const place = beside.closest(".field, .cells") ?? beside;
  clearErrors(place);
  const sentence = document.createElement("p");
  sentence.className = "error";
  sentence.role = "alert";
  sentence.textContent = error.message;
  place.append(sentence);
  if (beside.matches("input, select, textarea")) beside.ariaInvalid = "true";
  beside.closest("details")?.setAttribute("open", "");
  sentence.scrollIntoView({ block: "nearest" });
}

export function clearErrors(root) {
  all("p.error", root).forEach((sentence) => sentence.remove());
  all("[aria-invalid]", root).forEach((control) => (control.ariaInvalid = null));
}

export function say(words) {
  byId("status").textContent = words;
}

export function download(address, name) {
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
}
