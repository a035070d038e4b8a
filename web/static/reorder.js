// Lets a person reorder a list's items: by dragging an item's [data-drag] handle with a mouse or a
// finger, and with its [data-move] buttons. A moved item sends the event "moved".
/* exported makeReorderable */
"use strict";

const SCROLL_MARGIN_PIXELS = 60;
const SCROLL_STEP_PIXELS = 12;

// The neighbour is what moves in the document, so that the item keeps its focus and its pointer.
function moveUp(item) {
  item.after(item.previousElementSibling);
}

function moveDown(item) {
  item.before(item.nextElementSibling);
}

function reportMove(item) {
  item.dispatchEvent(new Event("moved", { bubbles: true }));
}

function middleOf(element) {
  const { top, height } = element.getBoundingClientRect();
  return top + height / 2;
}

function followPointer(item, y) {
  if (y < SCROLL_MARGIN_PIXELS) {
    scrollBy(0, -SCROLL_STEP_PIXELS);
  } else if (y > innerHeight - SCROLL_MARGIN_PIXELS) {
    scrollBy(0, SCROLL_STEP_PIXELS);
  }
  while (item.previousElementSibling && y < middleOf(item.previousElementSibling)) {
    moveUp(item);
  }
  while (item.nextElementSibling && y > middleOf(item.nextElementSibling)) {
    moveDown(item);
  }
}

function dragItem(item, handle, start) {
  const drag = new AbortController();
  const options = { signal: drag.signal };
  let y = start.clientY;
  // Following on every frame keeps the page scrolling while the pointer rests at its edge.
  const onFrame = () => {
    if (!drag.signal.aborted) {
      followPointer(item, y);
      requestAnimationFrame(onFrame);
    }
  };
  const finish = () => {
    drag.abort();
    followPointer(item, y);
    item.classList.remove("is-dragged");
    reportMove(item);
  };
  handle.setPointerCapture(start.pointerId);
  handle.addEventListener("pointermove", (event) => (y = event.clientY), options);
  handle.addEventListener("lostpointercapture", finish, options);
  item.classList.add("is-dragged");
  requestAnimationFrame(onFrame);
}

function makeReorderable(list) {
  list.addEventListener("pointerdown", (event) => {
    const handle = event.target.closest("[data-drag]");
    if (handle && event.button === 0) {
      event.preventDefault();
      dragItem(handle.closest("li"), handle, event);
    }
  });
  list.addEventListener("click", ({ target }) => {
    const direction = target.closest("[data-move]")?.dataset.move;
    const item = target.closest("li");
    if (direction === "up" && item.previousElementSibling) {
      moveUp(item);
    } else if (direction === "down" && item.nextElementSibling) {
      moveDown(item);
    } else {
      return;
    }
    item.scrollIntoView({ block: "nearest" });
    reportMove(item);
  });
}
