import fc from 'fast-check';
import {
  getNamedType,
  getNullableType,
  GraphQLNonNull,
  GraphQLString,
  isInputObjectType,
  isListType,
  isNonNullType,
  isObjectType,
} from 'graphql';

const SCALARS = {
  Int: [0, 1, 2, 4, 9],
  Float: [1.5, 2],
  String: ['ada', 'bob', 'x'],
  Boolean: [true, false],
  ID: [1, 2, '2', '3', 9],
  BigNumber: [2 ** 40, 7],
  JSON: [1, 'x', [1, ['a']], { a: { b: [true] } }],
};
const OF_ANOTHER_TYPE = { Int: ['1', 1.5, 2 ** 31], Float: ['1.5'], String: [1, ['x']], Boolean: [0], ID: [1.5, true] };
const SORT_KEYS = ['id', '-id', 'name', '-age', 'title'];
/** The first item of each collection holds the schema in place, so no mutation names it. */
const WRITABLE_IDS = [2, '2', 3, '3', 4, 9];
/** These are REST's filters, which have tests of their own. */
const isRestFilter = ({ name, type }) => name === '_q' || getNamedType(type)!.name === 'JSON';
const MAX_DEPTH = 3;

const below = (count: number) => fc.noBias(fc.nat(count - 1));

/** Builds one operation over a schema. Some get one deliberate mistake. */
export class OperationBuilder {
  readonly #definitions: string[] = [];
  readonly #fragments: string[] = [];
  readonly #variables = {};
  #names = 0;
  #mistakesLeft;

  constructor(
    private readonly schema,
    private readonly draw: fc.GeneratorValue,
  ) {
    this.#mistakesLeft = Number(this.#oneIn(2));
  }

  build() {
    const kind = this.#pick(['query', 'mutation']);
    const selection = this.#selection(this.schema.getRootType(kind), 0);
    if (this.#errs()) this.#definitions.push('$unused: Int');
    const definitions = this.#definitions.length > 0 ? `(${this.#definitions.join(', ')})` : '';
    return {
      query: [`${kind} ${definitions} ${selection}`, ...this.#fragments].join('\n'),
      variables: this.#variables,
    };
  }

  #pick(choices) {
    return choices[this.draw(below, choices.length)];
  }

  /** A failing case shrinks towards false. */
  #oneIn(times) {
    return this.draw(below, times) === times - 1;
  }

  #errs() {
    return this.#mistakesLeft > 0 && this.#oneIn(25) && this.#mistakesLeft-- > 0;
  }

  #repeat(counts, make) {
    return Array.from({ length: this.#pick(counts) }, make);
  }

  #selection(type, depth) {
    return `{ ${this.#repeat([1, 2, 3], () => this.#member(type, depth)).join(' ')} }`;
  }

  #member(type, depth) {
    if (this.#errs())
      return this.#pick(['nope', '...Nope', '... on Change { path }', '__typename @nope', '__typename(a: 1)']);
    if (!this.#oneIn(7)) return this.#field(type, depth);
    const selection = this.#selection(type, depth);
    if (this.#oneIn(2)) return `... ${this.#pick(['', `on ${type.name}`])} ${this.#directives(depth)} ${selection}`;
    const name = `F${this.#names++}`;
    this.#fragments.push(`fragment ${name} on ${type.name} ${selection}`);
    return this.#repeat([1, 1, 2], () => `...${name} ${this.#directives(depth)}`).join(' ');
  }

  #field(parent, depth) {
    if (this.#oneIn(12)) return `${this.#pick(['', 'kind:'])} __typename`;
    if (parent.name === 'Query' && this.#oneIn(20))
      return `t${this.#names++}: __type(name: ${this.#literal(new GraphQLNonNull(GraphQLString), { choices: ['User', 'No'] })}) { name fields { name } }`;
    const all = Object.values<any>(parent.getFields());
    const [objects, leaves] = [true, false].map((wanted) =>
      all.filter(({ type }) => isObjectType(getNamedType(type)) === wanted),
    );
    const goesOn =
      objects.length > 0 && (leaves.length === 0 || (depth < MAX_DEPTH && !this.#oneIn(depth === 0 ? 5 : 2)));
    const field = this.#pick(goesOn ? objects : leaves);
    const args = this.#arguments(field, depth);
    // Fields under one key merge, and conflict if their arguments differ.
    const alias = (args ? !this.#oneIn(8) : this.#oneIn(4)) ? `a${this.#names++}:` : '';
    const type = getNamedType(field.type);
    const selection = goesOn ? this.#selection(type, depth + 1) : '';
    const isWrong = !goesOn && this.#errs();
    return `${alias} ${field.name}${args} ${this.#directives(depth)} ${isWrong ? '{ id }' : selection}`;
  }

  #arguments(field, depth) {
    const isObject = isObjectType(getNamedType(field.type));
    const usable = field.args.filter((arg) => !isRestFilter(arg) && (isObject || arg.name !== '_sort'));
    if (usable.length === 0) return '';
    const isMutation = usable[0].name === 'input';
    const slicing = usable.filter(({ name }) => name.startsWith('_'));
    const pickOne = () => this.#pick(slicing.length > 0 && this.#oneIn(2) ? slicing : usable);
    const chosen = isMutation ? usable : [...new Set<any>(this.#repeat([0, 0, 1, 1, 2], pickOne))];
    const texts = chosen.map(({ name, type }) => {
      const place = { choices: name === '_sort' ? SORT_KEYS : undefined, isInput: isMutation, isRoot: depth === 0 };
      return `${name}: ${this.#literal(type, place)}`;
    });
    return texts.length > 0 ? `(${texts.join(', ')})` : '';
  }

  #directives(depth) {
    const condition = this.schema.getDirective('skip').args[0].type;
    const names = ['skip', 'include'].filter(() => this.#oneIn(12));
    return names.map((name) => `@${name}(if: ${this.#literal(condition, { isRoot: depth === 0 })})`).join(' ');
  }

  /** A value as JSON, or with `place.isText` as the text of a literal. */
  #value(type, place) {
    const print = (value) => (place.isText ? JSON.stringify(value).replaceAll(/"(\w+)":/g, '$1: ') : value);
    if (place.isText && !place.isConstant && this.#oneIn(5)) return this.#variable(type, place);
    if (isNonNullType(type) ? this.#errs() : this.#oneIn(10)) return print(null);
    const nullable: any = getNullableType(type);
    if (isListType(nullable)) {
      // One value in place of a list needs coercion, and cannot be a variable of the element's type.
      if (this.#oneIn(2)) return this.#value(nullable.ofType, { ...place, isConstant: true });
      const elements = this.#repeat([0, 1, 2], () => this.#value(nullable.ofType, place));
      return place.isText ? `[${elements.join(', ')}]` : elements;
    }
    if (!isInputObjectType(nullable)) {
      const wrong = OF_ANOTHER_TYPE[nullable.name];
      if (wrong && this.#errs()) return place.isText && this.#oneIn(3) ? 'word' : print(this.#pick(wrong));
      return print(
        this.#pick(place.choices ?? (place.isInput && nullable.name === 'ID' ? WRITABLE_IDS : SCALARS[nullable.name])),
      );
    }
    if (this.#errs()) return print('text');
    const fields = Object.values(nullable.getFields()).filter((field) =>
      isNonNullType(field.type) ? !this.#errs() : this.#oneIn(2),
    );
    const entries = fields.map((field) => [field.name, this.#value(field.type, place)]);
    return place.isText ? `{ ${entries.map((entry) => entry.join(': ')).join(', ')} }` : Object.fromEntries(entries);
  }

  #literal(type, place) {
    return this.#value(type, { ...place, isText: true });
  }

  #variable(type, place) {
    const name = `v${this.#names++}`;
    if (this.#errs()) return `$${name}`;
    const hasDefault = this.#oneIn(3);
    // A default lets a nullable variable stand where null may not.
    const declared = hasDefault && this.#oneIn(2) ? getNullableType(type) : type;
    const fallback = hasDefault ? ` = ${this.#value(type, { ...place, isConstant: true })}` : '';
    this.#definitions.push(`$${name}: ${this.#errs() ? '[Boolean]' : String(declared)}${fallback}`);
    const isOmitted = hasDefault || !isNonNullType(type) ? this.#oneIn(3) : this.#errs();
    // Below the root, graphql-js rejects such a null only if it reaches the field, and the server always does.
    if (!isOmitted) this.#variables[name] = this.#value(place.isRoot ? declared : type, { ...place, isText: false });
    return `$${name}`;
  }
}
