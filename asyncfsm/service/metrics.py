"""The server's metrics, in Prometheus's text format."""

from asyncfsm.service.service import Service

_STATUSES = ("complete", "timeout", "cancelled", "limit", "failed")


def metrics_text(service: Service) -> str:
    jobs, engine, quota = service.jobs, service.engine, service.store.quota
    work_quota, lag = service.store.work_quota, service.lag
    running = sum(bool(run.job and run.job.state == "running") for run in jobs.runs.values())
    states = {'{state="running"}': running, '{state="queued"}': len(jobs.runs) - running}
    status_counts = {f'{{status="{status}"}}': jobs.status_counts[status] for status in _STATUSES}
    metrics: list[tuple[str, str, float | dict[str, int]]] = [
        ("jobs", "Unfinished jobs.", states),
        ("jobs_ended_total", "Jobs that have ended.", status_counts),
        ("results_total", "Result records of the jobs that this server ran.", jobs.result_count),
        ("refusals_total", "Requests that were answered with an error.", service.refusals),
        ("connections", "Open connections.", service.connections),
        ("workers", "Worker processes.", engine.workers),
        ("workers_busy", "Workers that are running a task.", engine.busy),
        ("worker_restarts_total", "Workers that died and were replaced.", engine.restarts),
        ("memory_bytes", "Summed PSS of the server and its workers.", engine.memory),
        ("memory_bound_bytes", "The limit set by --memory.", engine.bound),
        ("stored_bytes", "Size of the logs and uploads.", quota.used_bytes),
        ("quota_bytes", "The limit set by --quota.", quota.most_bytes),
        ("work_bytes", "Size of the working files.", work_quota.used_bytes),
        ("work_quota_bytes", "The limit set by --work-quota.", work_quota.most_bytes),
        ("loop_lag_seconds", "The event loop's worst lag in a minute.", round(lag.worst, 4)),
        ("loop_busy_seconds", "Its most CPU time in a tick, in a minute.", round(lag.busiest, 4)),
        ("loop_stalls_total", "Times that the event loop was over 100 ms late.", lag.stalls),
    ]
    lines = []
    for short_name, meaning, values in metrics:
        name, kind = f"asyncfsm_{short_name}", "counter" if "_total" in short_name else "gauge"
        lines += [f"# HELP {name} {meaning}", f"# TYPE {name} {kind}"]
        samples = values if isinstance(values, dict) else {"": values}
        lines += [f"{name}{labels} {value}" for labels, value in samples.items()]
    return "\n".join(lines) + "\n"
