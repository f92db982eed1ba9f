from shopsim import Rule


class LongestFirst(Rule):
    def priority(self, job, machine, view):
        return -job.work_left
