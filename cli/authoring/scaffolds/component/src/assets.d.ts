// Tells TypeScript what these imports give once they are bundled.
declare module "*.module.css" {
  const classes: Record<string, string>;
  export default classes;
}
declare module "*.css" {}
declare module "*.svg?react" {
  const Picture: import("react").FC<import("react").SVGProps<SVGSVGElement>>;
  export default Picture;
}
