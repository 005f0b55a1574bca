/** What is around every view: the navigation, and the state of the connection. */

import type { FunctionComponent, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Icon, type IconName } from './icons.js';
import { type Live, type ViewProps, isCaught, useLive } from './live.js';
import { Awaited } from './parts.js';
import { toggleTheme } from './theme.js';
import { setToken } from './token.js';
import { counted, grouped } from './values.js';
import { Account, Accounts } from './views/accounts.js';
import { Block, Blocks } from './views/blocks.js';
import { Key, Keys } from './views/keys.js';
import { Misbehaviour } from './views/misbehaviour.js';
import { Overview } from './views/overview.js';
import { Transaction } from './views/transaction.js';
import { Verify } from './views/verify.js';

interface Section {
  readonly label: string;
  readonly icon: IconName;
  /** By their names in the address. The navigation leads to the first. */
  readonly views: Readonly<Record<string, FunctionComponent<ViewProps>>>;
}

const HOME: Section = { label: 'Overview', icon: 'overview', views: { '': Overview } };
const SECTIONS: readonly Section[] = [
  HOME,
  {
    label: 'Blocks',
    icon: 'blocks',
    views: { blocks: Blocks, block: Block, transaction: Transaction },
  },
  { label: 'Keys', icon: 'keys', views: { keys: Keys, key: Key } },
  { label: 'Accounts', icon: 'accounts', views: { accounts: Accounts, account: Account } },
  { label: 'Misbehaviour', icon: 'warning', views: { misbehaviour: Misbehaviour } },
  { label: 'Verify', icon: 'shield', views: { verify: Verify } },
];

export function Shell({ view, subject }: { view: string; subject: string }): VNode {
  const { live, problem } = useLive();
  const found = SECTIONS.find(({ views }) => Object.hasOwn(views, view));
  const View = found?.views[view] ?? Overview;
  const servers = live ? [...live.nodes, ...live.replicas] : [];
  const caughtCount = servers.filter(isCaught).length;
  const isInContact = servers.some(({ up }) => up);

  const main = useRef<HTMLElement>(null);
  const hasMoved = useRef(false);
  useLayoutEffect(() => {
    // As after a page load, the keyboard and a screen reader go on from the new view's top.
    if (hasMoved.current) main.current?.focus({ preventScroll: true });
    hasMoved.current = true;
    scrollTo(0, 0);
  }, [view, subject]);

  return (
    <div class="shell">
      <button class="skip" type="button" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="side">
        <Brand />
        <nav aria-label="Views">
          {SECTIONS.map((section) => (
            <a
              href={`#/${Object.keys(section.views)[0] ?? ''}`}
              aria-current={section === (found ?? HOME) ? 'page' : undefined}
            >
              <Icon name={section.icon} />
              <span>{section.label}</span>
              {'misbehaviour' in section.views && caughtCount > 0 && <b>{caughtCount}</b>}
            </a>
          ))}
        </nav>
        <div class="side-foot">
          <span class={isInContact ? 'pulse on' : 'pulse'}>
            {live && isInContact ? progressOf(live) : 'No contact'}
          </span>
          <button
            type="button"
            title="Light or dark"
            aria-label="Light or dark"
            onClick={toggleTheme}
          >
            <Icon name="theme" />
          </button>
          <button
            type="button"
            title="Sign out"
            aria-label="Sign out"
            onClick={() => setToken(null)}
          >
            <Icon name="leave" />
          </button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        {live ? (
          <View key={`${view}/${subject}`} live={live} subject={subject} />
        ) : (
          <Awaited answer={{ problem }} />
        )}
      </main>
    </div>
  );
}

function progressOf({ partitions, height }: Live): string {
  return partitions.length === 1 ? `Block ${grouped(height)}` : counted(height, 'block');
}

export function Brand(): VNode {
  return (
    <div class="brand">
      <img src="/explorer/icon.svg" alt="" width="28" height="28" />
      <strong>Veridur</strong>
      <span>Explorer</span>
    </div>
  );
}
