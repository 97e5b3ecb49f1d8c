import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import globals from "globals";

export default defineConfig(
  globalIgnores(["**/static/leaflet/", ".venv*/", "build/", "dist/", "out/"]),
  js.configs.recommended,
  {
    files: ["src/**/*.js"],
    languageOptions: { ecmaVersion: 2023, globals: { ...globals.browser, L: "readonly" } },
    rules: {
      // The browser defines these too, so no-undef would miss a forgotten import or variable.
      "no-restricted-globals": ["error", "close", "event", "length", "name", "open", "status", "top"],
    },
  },
  {
    // The offline pages join their modules into one script, by dropping imports and `export`.
    files: ["**/report/static/**/*.js"],
    rules: {
      "no-restricted-syntax": [
        "error",
        {
          selector: "ImportDefaultSpecifier, ImportNamespaceSpecifier, ImportExpression",
          message: 'The offline pages support only `import { name } from "./file.js";` and `import "./file.js";`.',
        },
        {
          selector: "ExportDefaultDeclaration, ExportAllDeclaration, ExportSpecifier",
          message: "The offline pages support `export` only in front of a declaration.",
        },
      ],
    },
  },
);
