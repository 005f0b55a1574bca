/** Light or dark as the system says, until the user chooses. */

const ITEM = 'veridur.theme.v1';

function applyTheme(): void {
  const bySystem = matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light';
  document.documentElement.dataset.theme = localStorage.getItem(ITEM) ?? bySystem;
}

export function followTheme(): void {
  applyTheme();
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', applyTheme);
}

export function toggleTheme(): void {
  localStorage.setItem(ITEM, document.documentElement.dataset.theme === 'dark' ? 'light' : 'dark');
  applyTheme();
}
