import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/**
 * Gives the suite that calls it one headless Chromium, or skips it if there is none. Each page has a
 * context of its own, which takes Playwright's options. A page that a test opens is closed after
 * that test, and one that a `before` hook opens lasts as long as the suite.
 *
 * @example
 * const { newPage } = useBrowser();
 * it('is dark', async () => { const page = await newPage({ colorScheme: 'dark' }); });
 */
export function useBrowser() {
  let browser;
  let contextsOfTest;

  before(async function () {
    const executablePath = (process.env.PATH ?? '')
      .split(delimiter)
      .map((folder) => join(folder, 'chromium'))
      .find(existsSync);
    if (executablePath === undefined) {
      console.log(`Skipping "${this.test.parent.fullTitle()}": there is no chromium on the PATH`);
      this.skip();
    }
    const { chromium } = await import('playwright-core');
    browser = await chromium.launch({ executablePath, args: FLAGS });
  });
  beforeEach(() => void (contextsOfTest = []));
  afterEach(async () => {
    await Promise.all(contextsOfTest.map((context) => context.close()));
    contextsOfTest = undefined;
  });
  after(() => browser?.close());

  return {
    async newPage(contextOptions) {
      const context = await browser.newContext(contextOptions);
      contextsOfTest?.push(context);
      return context.newPage();
    },
  };
}
