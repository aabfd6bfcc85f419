id: id
fields:
  name:
    type: full_name
  born:
    type: date
  town:
    type: text
sampler:
  members: 8
sources:
  crm:
    topic: crm
    lasting_ids: true
    window: &id001
      seconds: 0.2
      grace_seconds: 0.1
  shop:
    topic: shop
    lasting_ids: true
    window: *id001
  forms:
    topic: forms
    window: *id001
kafka:
  group: released
  topics:
    input: released-input
    links: released-links
    events: released-events
    dead_letters: released-dead_letters
