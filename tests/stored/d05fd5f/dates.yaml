format: 1
start: 2026-03-02 06:00
stages: [{name: saw}]
jobs:
  - {id: A, times: {saw: 60}, due: 2026-03-02}
  - {id: B, times: {saw: 30}, due: 20260303}
events:
  - {at: 10, rush: {id: R, times: {saw: 5}, due: 2026-03-02}}
  - {at: 20, job: B, due: 2026-03-02}
