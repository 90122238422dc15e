export const USERS = [
  { Username: 'demo', Password: 'change-me', Roles: ['editor'] },
  { Username: 'zoë', Password: 'a:b c+é' },
  { Username: 'my app', Password: 'a:b c+%' },
];

export const secured = (AuthenticationType = 'token', more = {}) => ({
  Authentication: { Enabled: true, AuthenticationType, Users: USERS, ApiKey: 'local-key', ...more },
});

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

export const logIn = async ({ call }) => (await call('POST /token', { username: 'demo', password: 'change-me' })).json;
