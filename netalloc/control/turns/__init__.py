"""The default controller's stage for interfering links that take turns. `optimum/turns` makes its plans.

steering     each slot's mode, and the update of the queues and the powers
replanning   when a plan is made, and from which gains
handover     from a new plan to the arrays that the steering and the other stages read
log          who has sent when
"""
