import { STORE } from '../../src/collections/base/store';
import { GUARD } from '../../src/lock/lockable';

export { GUARD };

export const storeOf = (collection) => (collection[GUARD]?.value ?? collection)[STORE];
