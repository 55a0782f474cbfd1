import { BurgeeProvider } from '@burgee-flags/browser/openfeature';
import { OpenFeature, OpenFeatureProvider } from '@openfeature/react-sdk';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { Shop, shoppers } from './shop';

const env = import.meta.env as Record<string, string | undefined>;
const provider = new BurgeeProvider({ url: env.VITE_BURGEE_URL ?? 'http://localhost:8016', key: env.VITE_BURGEE_KEY });
OpenFeature.setProvider(provider, { targetingKey: shoppers[0] });

const root = document.getElementById('root');
if (root) {
  createRoot(root).render(
    <StrictMode>
      <OpenFeatureProvider>
        <Shop />
      </OpenFeatureProvider>
    </StrictMode>,
  );
}
