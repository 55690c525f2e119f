import psutil


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE  # an orphan may stay one
    except psutil.NoSuchProcess:
        return True
