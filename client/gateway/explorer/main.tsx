/** The explorer's page. It only reads. */

import { render } from 'preact';
import { currentAddress } from './address.js';
import { Shell } from './shell.js';
import { SignIn } from './sign-in.js';
import { followTheme } from './theme.js';
import { currentToken, onTokenChange, takeTokenFromAddress } from './token.js';

function show(): void {
  render(currentToken() === null ? <SignIn /> : <Shell {...currentAddress()} />, document.body);
}

function followAddress(): void {
  void takeTokenFromAddress().finally(show);
}

followTheme();
onTokenChange(show);
addEventListener('hashchange', followAddress);
addEventListener('keydown', (event) => {
  const search = document.querySelector<HTMLElement>('input[type=search]');
  if (event.key !== '/' || search === null || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.focus();
});
followAddress();
