import js from "@eslint/js";

// TypeScript knows the browser's own names, and reports any that is undefined.
export default [js.configs.recommended, { rules: { "no-undef": "off", eqeqeq: "error", "prefer-const": "error" } }];
