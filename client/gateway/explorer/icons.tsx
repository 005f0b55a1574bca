import type { VNode } from 'preact';

const SHIELD = 'M12 3l7.5 3v5.5c0 4.5-3 8-7.5 9.5-4.5-1.5-7.5-5-7.5-9.5V6z';
const PATHS = {
  overview: 'M4 4h7v7H4zM13 4h7v7h-7zM4 13h7v7H4zM13 13h7v7h-7z',
  blocks: 'M12 3l8 4.5v9L12 21l-8-4.5v-9zM4 7.5l8 4.5 8-4.5M12 12v9',
  keys: 'M12 16a4 4 0 1 1-8 0 4 4 0 0 1 8 0zM11 13l9-9M16.5 7.5l3 3',
  accounts: 'M3 9.5L12 4l9 5.5zM6 13v4M12 13v4M18 13v4M3 20h18',
  warning: 'M12 4l9.5 16h-19zM12 10.5v4M12 17.2v.1',
  shield: `${SHIELD}M9 12l2.2 2.2L15.2 10`,
  refused: `${SHIELD}M9.7 9.5l4.6 4.6M14.3 9.5l-4.6 4.6`,
  check: 'M5 12.5l4.5 4.5L19 7.5',
  word: 'M4 5h16v11h-9l-4 4v-4H4z',
  search: 'M17 10.5a6.5 6.5 0 1 1-13 0 6.5 6.5 0 0 1 13 0zM15.5 15.5L20 20',
  download: 'M12 4v11M7.5 11l4.5 4.5 4.5-4.5M5 20h14',
  file: 'M6 3h8l5 5v13H6zM14 3v5h5M9.5 13h6M9.5 17h6',
  theme: 'M20 14a8 8 0 1 1-10-10 6.5 6.5 0 0 0 10 10z',
  leave: 'M10 4H5v16h5M10 12h10M16 8l4 4-4 4',
  back: 'M14.5 6l-6 6 6 6',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
