// Building the page. Text only ever enters it as text nodes, never as markup.

const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function button(label, action, ...children) {
  const element = html("button", { "aria-label": label }, ...children);
  element.addEventListener("click", action);
  return element;
}

function card(id, title, controls, ...body) {
  const heading = html("div", { class: "heading" }, html("h2", {}, title), ...controls);
  return html("section", { id }, heading, ...body);
}

function figure(name, value, unit) {
  const amount = html("dd", {}, value, html("small", {}, unit && ` ${unit}`));
  return html("div", {}, html("dt", {}, name), amount);
}

/** `describe(x, y)` gives the text for a place in the element, or nothing. */
function attachTooltip(element, describe) {
  const tooltip = byId("tooltip");
  element.addEventListener("pointerleave", () => (tooltip.hidden = true));
  element.addEventListener("pointermove", (event) => {
    tooltip.textContent = describe(...placeIn(element, event)) ?? "";
    tooltip.hidden = !tooltip.textContent;
    const room = document.documentElement.clientWidth - tooltip.offsetWidth - 4;
    tooltip.style.left = `${Math.min(event.clientX + 14, room)}px`;
    tooltip.style.top = `${event.clientY + 14}px`;
  });
}

function placeIn(element, event) {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}
