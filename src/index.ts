export { z } from "zod";
export {
  type FieldError,
  InputError,
  PostwrightError,
  type Problem,
  TemplateError,
} from "./errors/errors.js";
export type { Asset } from "./render/assets.js";
export type { Email, RenderedEmail, RenderOptions } from "./render/email.js";
export { type Engine, type EngineContext, MarkupError, type MarkupFault } from "./render/engines/engine.js";
export type { MjmlTag } from "./render/engines/mjml.js";
export {
  createRenderer,
  type Renderer,
  type RendererOptions,
  type StringOptions,
} from "./render/renderer.js";
export {
  type ComponentDefinition,
  defineComponent,
  defineEmail,
  type EmailDefinition,
  type PrepareContext,
  type Services,
} from "./templates/define.js";
export { folderSource, memorySource, packageSource, type TemplateSource } from "./templates/sources.js";
