import { useState } from 'preact/hooks';

interface Action {
  readonly run: (task: () => Promise<unknown>) => void;
  readonly isBusy: boolean;
  readonly error: Error | undefined;
}

/** Runs an async user action, and tracks whether it is running and which error it threw. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false, error: undefined });
  const run: Action['run'] = (task) => {
    setState({ isBusy: true, error: undefined });
    Promise.resolve()
      .then(task)
      .then(
        () => setState({ isBusy: false, error: undefined }),
        (error: Error) => setState({ isBusy: false, error }),
      );
  };
  return { ...state, run };
}
