// Conveniences for the players in a list of files, which also work without them: opening a row
// starts its player, closing the row pauses it, and a failure is explained.
"use strict";

for (const player of document.querySelectorAll(".file-player > :is(video, audio)")) {
  const row = player.closest("details");
  const failure = row.querySelector("[role=alert]");

  // Safari starts a player only within the click itself, which comes before the row opens.
  row.querySelector("summary").addEventListener("click", () => {
    if (row.open) {
      return;
    }
    failure.hidden = true;
    if (player.error) {
      player.load();
    }
    // If the browser refuses to start by itself, the player's own button remains.
    player.play().catch(() => {});
  });
  row.addEventListener("toggle", () => {
    if (!row.open) {
      player.pause();
    }
  });
  player.addEventListener("error", () => {
    failure.hidden = false;
  });
}
