/** How the ledger's values are shown. What a user stored only ever becomes a text node. */

import type { VNode } from 'preact';
import { chainSubject, hexOfBase64 } from './address.js';

/** What is invisible, or changes the order of the text around it. */
const UNSEEN = /(?![\n\t ])[\p{Cc}\p{Cf}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/u.source;
/** Joiners and selectors are part of emoji and of many scripts, but not of Latin. */
const SHAPING = /(?<=[^\p{ASCII}\p{Script=Latin}])(?:\u200c|\u200d|\ufe0e|\ufe0f)/u.source;
/** The account "shop " must not pass for "shop". */
const STRAY_SPACE = /^\s|\s$|(?<=\S ) /u.source;
const HIDDEN = new RegExp(`((?!${SHAPING})${UNSEEN}|${STRAY_SPACE})`, 'u');
const BRIEF_CHARACTERS = 160;
/** A megabyte of marks would stall the page. */
const WHOLE_CHARACTERS = 20_000;
const TIME = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'medium' });

interface StoredProps {
  readonly text: string;
  /** Either is set in place of the text if the bytes are not UTF-8. */
  readonly base64?: string | undefined;
  readonly hex?: string | undefined;
  readonly isBrief?: boolean;
}

export function Stored(props: StoredProps): VNode {
  const { text, base64, hex = base64 && hexOfBase64(base64), isBrief = false } = props;
  const whole = hex ?? text;
  const shown = whole.slice(0, isBrief ? BRIEF_CHARACTERS : WHOLE_CHARACTERS);
  const codeOf = (hidden: string): string =>
    (hidden.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  return (
    <bdi class={isBrief ? 'stored brief' : 'stored'}>
      {hex !== undefined && <span class="mark">hex</span>}
      {whole === '' && <span class="mark">empty</span>}
      {shown
        .split(HIDDEN)
        .map((part, index) =>
          index % 2 === 0 ? part : <span class="mark">U+{codeOf(part)}</span>,
        )}
      {shown.length < whole.length && (
        <span class="mark">{grouped(whole.length - shown.length)} more characters</span>
      )}
    </bdi>
  );
}

/** On the digits, since an amount may be too large for a number. */
export function grouped(number: number | string): string {
  return String(number).replace(/^-?\d{4,39}(?!\d)/, (whole) =>
    whole.replace(/\B(?=(\d{3})+$)/g, ','),
  );
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** With `isChange`, money that came in has a sign too. */
export function Amount({ value, isChange }: { value: string; isChange?: boolean }): VNode {
  const isCredit = isChange === true && !value.startsWith('-');
  return (
    <span class={isCredit ? 'amount credit' : 'amount'}>
      {(isCredit ? '+' : '') + grouped(value).replace('-', '−')}
    </span>
  );
}

export function Time({ ms }: { ms: number }): VNode {
  const exact = new Date(ms).toISOString();
  return (
    <time dateTime={exact} title={exact}>
      {TIME.format(ms)}
    </time>
  );
}

export function Hash({ hex, isBrief = false }: { hex: string; isBrief?: boolean }): VNode {
  return (
    <code title={isBrief ? hex : undefined}>
      {isBrief ? `${hex.slice(0, 8)}…${hex.slice(-8)}` : hex}
    </code>
  );
}

export function BlockLink({
  height,
  partition,
}: {
  height: number;
  partition?: number | undefined;
}): VNode {
  return <a href={`#/block/${chainSubject(partition, height)}`}>{grouped(height)}</a>;
}

/** What follows a height, if there are several partitions. */
export function ofPartition(partition: number | undefined): string {
  return partition === undefined ? '' : ` of partition ${partition}`;
}

/** An id starts with a time, so it is the end that tells two apart. */
export function TransactionLink({ id }: { id: string }): VNode {
  return (
    <a href={`#/transaction/${id}`}>
      <code title={id}>…{id.slice(-12)}</code>
    </a>
  );
}
