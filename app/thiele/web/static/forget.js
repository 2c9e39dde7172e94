// A browser may keep a page in memory, and show it again on Back or Forward. The next person at this
// device must see neither the receipt nor the marks of a ballot that was cast.

const link = location.pathname.replace(/\/review$/, "");

// Once this cookie is deleted, posting the form that cast the ballot again gives no receipt.
if (document.querySelector("#receipt")) document.cookie = `thiele_casting=; max-age=0; path=${link}`;

addEventListener("pagehide", () => {
  document.querySelector("#receipt")?.remove();
  document.body.hidden = true;
});

addEventListener("pageshow", async ({ persisted }) => {
  if (!persisted) return;
  const paper = await fetch(link.replace("/vote/", "/v1/votes/")).then((answer) => answer.json(), () => null);
  // Only a ballot that is known to be still uncast comes back with its marks.
  if (paper?.voted === false) document.body.hidden = false;
  else location.replace(link);
});
