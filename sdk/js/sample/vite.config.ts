import { defineConfig } from 'vite';

// The package's name leads to its source here. An app that has installed the package needs no such setting.
export default defineConfig({ resolve: { tsconfigPaths: true } });
