// For `node --require spanlog/register` and `--import`: sets up the pipeline from the environment.
import { configureAhead } from './setup/configure.js';

configureAhead();
