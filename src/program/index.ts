export { InvalidCodeError } from '../protocol/wasm/errors.js';
export type { DeployOptions, DeployProgress } from './deploy.js';
export { ProgramError, UnansweredCallError, UnfinishedDeploymentError } from './errors.js';
export type {
  CallOptions,
  DecodedEvent,
  ListenOptions,
  Program,
  ProgramEvent,
  ProgramEventSource,
  QueryOptions,
  SentCall,
  Simulation,
  StopListening,
  UntypedMethod,
} from './types.js';
