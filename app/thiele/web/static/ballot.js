// Tells a voter how many they have ticked. The ballot works without this, and the server checks it.

const ballot = document.querySelector(".ballot");
const [least, most] = [Number(ballot.dataset.least), Number(ballot.dataset.most) || Infinity];

function showTally() {
  const ticked = ballot.querySelectorAll(":checked").length;
  const tally = document.querySelector("#tally");
  tally.textContent = `${ticked} ticked`;
  if (ticked < least) tally.append(`, ${least - ticked} more needed`);
  if (ticked > most) tally.append(`, ${ticked - most} too many`);
  tally.classList.toggle("fails", ticked > most);
}

if (ballot.querySelector("[type=checkbox]")) {
  ballot.addEventListener("change", showTally);
  showTally();
}
