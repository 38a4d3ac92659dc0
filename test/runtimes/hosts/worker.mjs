// Bundled for workerd and for the edge runtime.
import * as library from 'synclinked';
import tour from '../tour.cjs';

export default { test: () => tour(library) };
