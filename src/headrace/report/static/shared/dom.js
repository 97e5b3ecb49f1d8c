// Building elements. Text only ever enters a page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

/** Replace the children. Lists are flattened, and what is false or empty is left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

const builder = (namespace) => (selector, ...children) => {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS(namespace, tag);
  if (classes.length) element.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name === "style") element.style.cssText = value; // the web map's policy bars the attribute
    else if (value !== undefined && value !== false) element.setAttribute(name, value);
  }
  return fill(element, children);
};

/** html("a.small", { href, click }, "text", child). Attributes are optional; a function is a listener. */
export const html = builder("http://www.w3.org/1999/xhtml");
export const svg = builder("http://www.w3.org/2000/svg");
