// node verifier_loop.cjs verify.js
// Reads a line "LENGTH EVERY_STEP" and then so many bytes, again and again, and answers each with
// one line of JSON.

const { verdict, load, Invalid } = require(process.argv[2]);

function outcomeOf(bytes, everyStep) {
  try {
    return { valid: true, verdict: verdict(load(bytes), everyStep) };
  } catch (error) {
    if (error instanceof Invalid) return { valid: false, reason: error.message };
    return { error: error.stack };
  }
}

let request = null;
let head = "";

function readHead() {
  for (let byte; (byte = process.stdin.read(1)) !== null; head += byte) {
    if (`${byte}` !== "\n") continue;
    const [length, everyStep] = head.split(" ").map(Number);
    head = "";
    return { length, everyStep: everyStep === 1 };
  }
  return null;
}

process.stdin.on("readable", () => {
  while ((request ??= readHead()) !== null) {
    const bytes = request.length === 0 ? Buffer.alloc(0) : process.stdin.read(request.length);
    if (bytes === null) return;
    console.log(JSON.stringify(outcomeOf(bytes, request.everyStep)));
    request = null;
  }
});
