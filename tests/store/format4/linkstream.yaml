id: id
fields:
  name: {type: text}
  born: {type: date}
  town: {type: category, missing: [unknown]}
  street: {type: tokens}
  height: {type: number}
sampler: {members: 8}
