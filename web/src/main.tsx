import { render } from 'preact';
import { App } from './shell/App';
import { RouterProvider } from './shell/router';
import { restoreTheme } from './shell/theme';
import './styles.css';

restoreTheme();
const root = document.getElementById('root');
if (root) {
  render(
    <RouterProvider>
      <App />
    </RouterProvider>,
    root,
  );
}
