/** What the views are built from. */

import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type Answer, messageOf } from './api.js';
import { Icon, type IconName } from './icons.js';

interface PageProps {
  /** For the tab, and for the heading if there is no other. */
  readonly title: string;
  readonly heading?: ComponentChildren;
  readonly lead?: ComponentChildren;
  readonly parent?: readonly [label: string, href: string];
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Page({ title, heading, lead, parent, actions, children }: PageProps): VNode {
  useEffect(() => void (document.title = `${title} · Veridur`), [title]);
  return (
    <>
      <header class="page-head">
        <div>
          {parent && (
            <a class="parent" href={parent[1]}>
              <Icon name="back" />
              {parent[0]}
            </a>
          )}
          <h1>{heading ?? title}</h1>
          {lead && <p class="lead">{lead}</p>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </>
  );
}

interface CardProps {
  readonly title: ComponentChildren;
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card">
      <header>
        <h2>{title}</h2>
        <div class="actions">{aside}</div>
      </header>
      {children}
    </section>
  );
}

export type Tone = 'good' | 'bad' | 'wary' | 'plain';

export function Badge(props: { tone: Tone; icon?: IconName; children: ComponentChildren }): VNode {
  return (
    <span class={`badge ${props.tone}`}>
      {props.icon && <Icon name={props.icon} />}
      {props.children}
    </span>
  );
}

/** Shown only once the gateway has answered, and so verified. */
export function Verified({ answer }: { answer: Answer<unknown> }): VNode | null {
  if (answer.rows === undefined) return null;
  return (
    <Badge tone="good" icon="check">
      Verified
    </Badge>
  );
}

/** Leaves out those that are false. */
export function Facts(props: {
  of: readonly (readonly [string, ComponentChildren] | false)[];
}): VNode {
  return (
    <dl class="facts">
      {props.of.map(
        (fact) =>
          fact && (
            <div key={fact[0]}>
              <dt>{fact[0]}</dt>
              <dd>{fact[1]}</dd>
            </div>
          ),
      )}
    </dl>
  );
}

export function Stat(props: {
  label: string;
  note: ComponentChildren;
  children: ComponentChildren;
}): VNode {
  return (
    <div class="stat">
      <dt>{props.label}</dt>
      <dd class="figure">{props.children}</dd>
      <dd class="note">{props.note}</dd>
    </div>
  );
}

export function Trouble({ message }: { message: string }): VNode {
  return (
    <p class="trouble" role="alert">
      <Icon name="warning" />
      <span>{message.replace(/^./, (first) => first.toUpperCase())}.</span>
    </p>
  );
}

/** In place of an answer that has no rows yet. */
export function Awaited({ answer }: { answer: Answer<unknown> }): VNode {
  if (answer.problem !== undefined) return <Trouble message={answer.problem} />;
  return (
    <p class="empty" aria-busy="true">
      Asking the nodes…
    </p>
  );
}

/** The key "/" leads to it. */
export function Search(props: {
  label: string;
  onInput?: (text: string) => void;
  onSubmit?: (text: string) => void;
}): VNode {
  const [text, setText] = useState('');
  return (
    <form
      class="search"
      role="search"
      onSubmit={(event) => {
        event.preventDefault();
        props.onSubmit?.(text);
      }}
    >
      <Icon name="search" />
      <input
        type="search"
        aria-label={props.label}
        aria-keyshortcuts="/"
        placeholder={props.label}
        autocapitalize="off"
        spellcheck={false}
        onInput={({ currentTarget: { value } }) => {
          setText(value);
          props.onInput?.(value);
        }}
      />
      <kbd aria-hidden="true">/</kbd>
    </form>
  );
}

const SAVE_MS = 60_000;

export function SaveButton(props: {
  label: string;
  name: string;
  make: () => Promise<unknown[]>;
}): VNode {
  const [problem, setProblem] = useState<string>();
  const save = ([file]: unknown[]): void => {
    const text = `${JSON.stringify(file, undefined, 2)}\n`;
    const href = URL.createObjectURL(new Blob([text], { type: 'application/json' }));
    Object.assign(document.createElement('a'), { href, download: props.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), SAVE_MS);
    setProblem(undefined);
  };
  return (
    <>
      {problem !== undefined && <Trouble message={problem} />}
      <button
        type="button"
        onClick={() =>
          void props.make().then(save, (error: unknown) => setProblem(messageOf(error)))
        }
      >
        <Icon name="download" />
        {props.label}
      </button>
    </>
  );
}
