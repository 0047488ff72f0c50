// A jest environment in which `new Function` throws, as it does under --disallow-code-generation-from-strings.
// That flag alone does not reach the separate contexts in which jest runs tests.
const vm = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

module.exports = class extends TestEnvironment {
  constructor(...args) {
    const { createContext } = vm;
    vm.createContext = (sandbox) => createContext(sandbox, { codeGeneration: { strings: false } });
    super(...args);
    vm.createContext = createContext;
    this.global.FORBIDS_CODE_GENERATION = true;
    require('node:assert').throws(() => vm.runInContext('new Function("")', this.context), {
      name: 'EvalError',
    });
  }
};
