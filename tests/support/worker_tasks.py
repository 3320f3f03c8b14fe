"""Work for the batch pool's tests. A worker process can import this module, which it cannot do with a test's."""


def run_task(_job, task):
    function, argument = task
    return function(argument)
