/** Prints the demo's story, and stops it if the story would not be true. */

export class Narrator {
  #steps = 0;

  step(title: string): void {
    console.log(`\n${++this.#steps}. ${title}`);
  }

  say(line: string): void {
    console.log(`   ${line}`);
  }
}

export function expect(condition: boolean, expectation: string): asserts condition {
  if (!condition) throw new Error(`expected that ${expectation}`);
}
