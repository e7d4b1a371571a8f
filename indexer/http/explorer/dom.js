/** Makes an element. A string child is always a text node; null, undefined and false are skipped. */
export function h(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split('.');
  const element = Object.assign(document.createElement(name), properties);
  element.classList.add(...classes);
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

const drawn = new WeakMap();

/** Redraws only when `data` has changed, so that a selection survives polling. */
export function redraw(element, data, draw) {
  const signature = JSON.stringify(data);
  if (drawn.get(element) === signature) return;
  drawn.set(element, signature);
  element.replaceChildren(...[draw(data)].flat().filter(Boolean));
}

export function card(title, tools, ...content) {
  return h('section.card', { ariaLabel: title }, h('div.card-head', {}, h('h2', {}, title), tools), content);
}

export const emptyState = (title, ...hint) => h('div.empty', {}, h('strong', {}, title), h('p', {}, hint));

/** Buttons of which one is pressed. `choices` maps each label to its value. */
export function choice(choices, initial, onChange) {
  const buttons = Object.entries(choices).map(([label, value]) => {
    const button = h('button', { type: 'button', ariaPressed: String(value === initial) }, label);
    button.onclick = () => {
      for (const each of buttons) each.ariaPressed = String(each === button);
      onChange(value);
    };
    return button;
  });
  return h('div.choice', {}, buttons);
}
