// fake-server examples/faker.js --watch
import { faker } from '@faker-js/faker';

const CUSTOMERS = 50;
const ORDERS = 1000;

const numbered = (count, make) => Array.from({ length: count }, (_, index) => ({ id: index + 1, ...make() }));

export default function () {
  // The same data at every start.
  faker.seed(1);
  return {
    customers: numbered(CUSTOMERS, () => ({ name: faker.person.fullName(), city: faker.location.city() })),
    orders: numbered(ORDERS, () => ({
      customerId: faker.number.int({ min: 1, max: CUSTOMERS }),
      product: faker.commerce.productName(),
      total: faker.number.float({ min: 5, max: 200, fractionDigits: 2 }),
      placedAt: faker.date.between({ from: '2025-01-01', to: '2025-12-31' }),
    })),
  };
}
