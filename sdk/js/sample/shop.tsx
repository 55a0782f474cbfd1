import { useContextMutator, useFlag, useOpenFeatureClientStatus, useTrack } from '@openfeature/react-sdk';
import { useState } from 'react';

export const shoppers = ['u-1', 'u-2', 'u-3', 'u-4'] as const;

export function Shop() {
  const { value: banner } = useFlag('banner', 'Welcome');
  const { value: oneClick } = useFlag('one-click', false);
  const { track } = useTrack();
  const { setContext } = useContextMutator({ defaultContext: true });
  const status = useOpenFeatureClientStatus();
  const [bought, setBought] = useState(0);

  const buy = () => {
    track('purchase', { value: 24 });
    setBought(bought + 1);
  };

  return (
    <main>
      <h1>{banner}</h1>
      <p>A burgee for your masthead, €24. In your bag: {bought}.</p>
      <button onClick={buy}>{oneClick ? 'Buy in one click' : 'Go to checkout'}</button>
      <footer>
        <label>
          Shopper{' '}
          <select onChange={(event) => void setContext({ targetingKey: event.target.value })}>
            {shoppers.map((id) => (
              <option key={id}>{id}</option>
            ))}
          </select>
        </label>
        <small role="status">Flags: {status}</small>
      </footer>
    </main>
  );
}
