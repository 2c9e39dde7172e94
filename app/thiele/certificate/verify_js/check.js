// Checking a whole certificate.

export function verdict() {
  throw new Error("this verifier has no checks yet");
}
