id: id
fields:
  name: {type: text}
  born: {type: date}
  town: {type: category, missing: [unknown]}
  street: {type: tokens}
  height: {type: number}
sampler: {members: 8}
history_versions: 1  # so the third version is a fold
