export const formatCount = (count: number): string => count.toLocaleString('en');

export const formatTime = (at: Date | string): string => new Date(at).toLocaleTimeString('en-GB');

export const formatDateTime = (at: string): string =>
  new Date(at).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'short' });
